# Push the image to your registry, name it below, then: kubectl apply -k deploy/kubernetes
# For S3, put the AWS_* variables in a Secret named windatlas-s3.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [storage.yaml, scheduler.yaml, workers.yaml, cronjob.yaml]
images:
  - {name: windatlas, newName: windatlas, newTag: local}
