# Weekly. With nothing new, a build ends in seconds and makes no release.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: windatlas-build
spec:
  schedule: "17 3 * * 1"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      # A new try resumes. The pauses between five of them outlast a dead build's lease on S3.
      backoffLimit: 5
      # A day for all tries together. A Job that never ended would block every later one.
      activeDeadlineSeconds: 86400
      podFailurePolicy:
        rules:
          # Bad input does not get better by itself.
          - action: FailJob
            onExitCodes: {containerName: build, operator: In, values: [2]}
      template:
        metadata:
          labels: {app: windatlas, role: build}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: build
              image: windatlas:local
              args: [build, /data/job.toml, --scheduler, "tcp://windatlas-scheduler:8786"]
              resources:
                requests: {cpu: 500m, memory: 2Gi}
                limits: {memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              envFrom:
                - secretRef: {name: windatlas-s3, optional: true}
              volumeMounts:
                - {name: data, mountPath: /data}
                - {name: tmp, mountPath: /tmp}
          volumes:
            - {name: data, persistentVolumeClaim: {claimName: windatlas-data}}
            - {name: tmp, emptyDir: {}}
