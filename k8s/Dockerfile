# From the project's root, after ./ivm demo or mvn package:
#   docker build -f k8s/Dockerfile -t flink-ivm:0.1.0 jobs/target
FROM flink:2.2.1-java17
COPY --chown=flink:flink flink-ivm.jar /opt/flink/usrlib/flink-ivm.jar
USER 9999:9999
