apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - volume.yaml
images:
  - name: flink-ivm
    newTag: 0.1.0
# The ConfigMap's name gets a hash of the script, so that a changed script is a savepoint upgrade.
configMapGenerator:
  - name: ivm-script
    files:
      - view.sql
configurations:
  - references.yaml
