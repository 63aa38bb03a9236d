# Workers that share one session and end with it. For a job of your own, use an
# image that holds your objective, and change the arguments.
apiVersion: batch/v1
kind: Job
metadata:
  name: volery-example
spec:
  parallelism: 4
  backoffLimit: 20
  podFailurePolicy:
    rules:
      # An evicted worker is replaced for free; bad input is not tried again.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    metadata:
      labels: {app.kubernetes.io/name: volery-worker}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: volery:1.1.0
          command: [volery]
          args: [run, --function=rastrigin, --nvars=10, --seed=1, --session=kubernetes-example]
          env:
            - {name: VOLERY_SERVER, value: "volery:50051"}
            - name: VOLERY_TOKEN
              valueFrom:
                secretKeyRef: {name: volery, key: token}
          # Shows whether the worker can reach a server. It needs no liveness
          # probe: the server gives a frozen worker's points to the others.
          readinessProbe:
            exec: {command: [volery, health]}
            periodSeconds: 30
            timeoutSeconds: 15
          resources:
            requests: {cpu: "1", memory: 128Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
