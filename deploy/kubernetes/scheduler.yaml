apiVersion: apps/v1
kind: Deployment
metadata:
  name: windatlas-scheduler
spec:
  replicas: 1
  # Two schedulers behind one Service would split the workers between them.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: windatlas, role: scheduler}
  template:
    metadata:
      labels: {app: windatlas, role: scheduler}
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
        - name: scheduler
          image: windatlas:local
          command: [dask, scheduler, --host, $(POD_IP), --port, "8786", --no-dashboard]
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
          ports:
            - {name: dask, containerPort: 8786}
          readinessProbe:
            httpGet: {path: /health, port: 8787}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: windatlas-scheduler
spec:
  selector: {app: windatlas, role: scheduler}
  ports:
    - {name: dask, port: 8786, targetPort: dask}
---
# Whoever reaches a scheduler or a worker can run code there, so only these pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: windatlas
spec:
  podSelector:
    matchLabels: {app: windatlas}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: windatlas}
