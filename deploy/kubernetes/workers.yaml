# Size the memory from: windatlas build job.toml --dry-run
apiVersion: apps/v1
kind: Deployment
metadata:
  name: windatlas-workers
spec:
  replicas: 4
  selector:
    matchLabels: {app: windatlas, role: worker}
  template:
    metadata:
      labels: {app: windatlas, role: worker}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: windatlas:local
          # Below the container's limit, so that Dask restarts a worker before the kernel kills it.
          command:
            [dask, worker, "tcp://windatlas-scheduler:8786", --nthreads, "2", --memory-limit, 3800MiB, --no-dashboard]
          resources:
            requests: {cpu: "2", memory: 4Gi}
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
