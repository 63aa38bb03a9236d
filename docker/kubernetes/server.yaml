# Servers that share a PostgreSQL database, behind one Service. They need:
#   kubectl create secret generic volery \
#     --from-literal=token="$(openssl rand -hex 32)" \
#     --from-literal=store=postgresql://USER:PASSWORD@HOST/DATABASE
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volery-server
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: volery-server}
  template:
    metadata:
      labels: {app.kubernetes.io/name: volery-server}
    spec:
      automountServiceAccountToken: false
      # A Service named volery would otherwise set VOLERY_* variables.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: volery:1.1.0
          command: [volery-server]
          args:
            - --advertise=$(POD_IP):50051
            - --log-format=json
            # Half of the limit below: checkpoints and messages need the rest.
            - --max-memory=2GiB
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: VOLERY_STORE
              valueFrom:
                secretKeyRef: {name: volery, key: store}
            - name: VOLERY_TOKEN
              valueFrom:
                secretKeyRef: {name: volery, key: token}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 50052}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Follows the store, so an outage of the database restarts nothing.
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: volery
spec:
  selector: {app.kubernetes.io/name: volery-server}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
    - {name: http, port: 50052, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volery-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: volery-server}
