# kubectl apply -f deploy/kubernetes.yaml
# A scheduler, its workers, and one sweep that writes to S3. The secret episweep-s3 holds AWS_ACCESS_KEY_ID and
# AWS_SECRET_ACCESS_KEY, and only the driver gets it.
apiVersion: apps/v1
kind: Deployment
metadata: { name: episweep-scheduler }
spec:
  selector: { matchLabels: { app: episweep, role: scheduler } }
  template:
    metadata: { labels: { app: episweep, role: scheduler } }
    spec:
      containers:
        - name: scheduler
          image: episweep:0.1.0
          args: [dask, scheduler, --no-dashboard]
          ports: [{ containerPort: 8786 }]
---
apiVersion: v1
kind: Service
metadata: { name: episweep-scheduler }
spec:
  selector: { app: episweep, role: scheduler }
  ports: [{ port: 8786 }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: episweep-workers }
spec:
  replicas: 16
  selector: { matchLabels: { app: episweep, role: worker } }
  template:
    metadata: { labels: { app: episweep, role: worker } }
    spec:
      containers:
        - name: worker
          image: episweep:0.1.0
          args: [dask, worker, "tcp://episweep-scheduler:8786", --nthreads, "1", --no-dashboard]
          resources: { requests: { cpu: "1", memory: 3Gi }, limits: { memory: 3Gi } }
---
apiVersion: batch/v1
kind: Job
metadata: { name: episweep-demo }
spec:
  backoffLimit: 10
  template:
    metadata: { labels: { app: episweep, role: driver } }
    spec:
      restartPolicy: OnFailure
      terminationGracePeriodSeconds: 120
      containers:
        - name: driver
          image: episweep:0.1.0
          args: [episweep, run, demo, --out, "s3://bucket/demo", --scheduler, "tcp://episweep-scheduler:8786"]
          envFrom: [{ secretRef: { name: episweep-s3 } }]
---
# Whoever reaches a Dask scheduler can run code on its workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: episweep }
spec:
  podSelector: { matchLabels: { app: episweep } }
  ingress: [{ from: [{ podSelector: { matchLabels: { app: episweep } } }] }]
