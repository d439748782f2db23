// Places in degrees: typed, compared and projected.
"use strict";

const Place = (() => {
  const EARTH_KM = 6371;
  const RADIAN = Math.PI / 180;
  const MERCATOR_LIMIT = 85.0511;
  const HEMISPHERES = { 北緯: "N", 南緯: "S", 東経: "E", 西経: "W" };

  /** The whole turns that bring a longitude within 180 degrees of another. */
  const turn = (lon, centre) => 360 * Math.round((centre - lon) / 360);
  const near = (lon, centre) => lon + turn(lon, centre);

  function kilometres(a, b) {
    const across = Math.cos(a.lat * RADIAN) * Math.cos(b.lat * RADIAN);
    const half = (degrees) => Math.sin((degrees * RADIAN) / 2) ** 2;
    return 2 * EARTH_KM * Math.asin(Math.sqrt(half(a.lat - b.lat) + across * half(a.lon - b.lon)));
  }

  /** Web Mercator, as shares of the world's width from its north-west corner. */
  const x = (lon) => lon / 360 + 0.5;
  function y(lat) {
    const shown = Math.max(-MERCATOR_LIMIT, Math.min(MERCATOR_LIMIT, lat));
    return 0.5 - Math.atanh(Math.sin(shown * RADIAN)) / (2 * Math.PI);
  }

  /** Degrees from one to three numbers, of which only the last may have a fraction. */
  function angle(numbers) {
    const [degrees, ...parts] = numbers;
    const whole = numbers.slice(0, -1).every((number) => !number.includes("."));
    const small = parts.every((part) => /^[\d.]/.test(part) && part < 60);
    if (!degrees || parts.length > 2 || !whole || !small) return NaN;
    const size = Math.abs(degrees) + (parts[0] ?? 0) / 60 + (parts[1] ?? 0) / 3600;
    return degrees.startsWith("-") ? -size : size;
  }

  function tokens(typed) {
    let text = typed.replace(/[º˚]/g, "°").normalize("NFKC").toUpperCase().replace(/[−–]/g, "-");
    text = text.replace(/[北南]緯|[東西]経/g, (word) => HEMISPHERES[word]);
    // Two commas inside numbers, and no point, are decimal commas.
    if (!text.includes(".") && text.match(/\d,\d/g)?.length === 2) {
      text = text.replace(/(\d),(\d)/g, "$1.$2");
    }
    if (/[^-+\d.NSEW\s,;、/()°'"′’”度分秒]|\.\d*\.|[-+](?![\d.])/.test(text)) return [];
    return text.match(/[-+]?(\d+\.?\d*|\.\d+)|[NSEW]/g) ?? [];
  }

  /** Decimal degrees, or degrees, minutes and seconds, with signs or hemispheres; else null. */
  function parse(typed) {
    const all = tokens(typed);
    const isLetter = (token) => /[NSEW]/.test(token);
    const letters = all.filter(isLetter);
    let cut = all.length / 2;
    if (letters.length) {
      cut = isLetter(all[0]) ? all.findLastIndex(isLetter) : all.findIndex(isLetter) + 1;
      if (letters.length !== 2 || letters.filter((l) => "NS".includes(l)).length !== 1) return null;
      if (all.some((token) => token.startsWith("-"))) return null;
    }
    if (!Number.isInteger(cut)) return null;
    const angles = [all.slice(0, cut), all.slice(cut)].map((part, index) => {
      const sign = ["S", "W"].includes(letters[index]) ? -1 : 1;
      return sign * angle(part.filter((token) => !isLetter(token)));
    });
    const [lat, lon] = ["E", "W"].includes(letters[0]) ? angles.reverse() : angles;
    return Math.abs(lat) <= 360 && Math.abs(lon) <= 360 ? { lat, lon } : null;
  }

  const typed = ({ lat, lon }, digits) =>
    `${+lat.toFixed(digits)}, ${+near(lon, 0).toFixed(digits)}`;

  return { turn, near, kilometres, x, y, parse, typed };
})();
