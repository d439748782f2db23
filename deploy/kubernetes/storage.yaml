# Holds job.toml, the source and the output. Every pod mounts it at /data.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: windatlas-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 500Gi}
