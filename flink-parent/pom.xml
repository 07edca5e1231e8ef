<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.flinkivm</groupId>
    <artifactId>flink-ivm-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>flink-ivm-flink-parent</artifactId>
  <version>0.1.0${changelist}</version>
  <packaging>pom</packaging>
  <description>The parent of the modules that have Flink on their class path.</description>

  <properties>
    <flink.version>2.2.1</flink.version>
    <flink.kafka.version>5.0.0-2.2</flink.kafka.version>
    <!-- The source folder, beside java, that has what differs between Flink's releases. -->
    <flink.sources>flink-2</flink.sources>
    <!-- What ends the artifacts' version. Maven allows only a few names for such a property. -->
    <changelist/>
    <engine.version>0.1.0</engine.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
      <version>1.7.36</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.flink</groupId>
      <artifactId>flink-streaming-java</artifactId>
      <version>${flink.version}</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.flink</groupId>
      <artifactId>flink-table-api-java-bridge</artifactId>
      <version>${flink.version}</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.flink</groupId>
      <artifactId>flink-table-runtime</artifactId>
      <version>${flink.version}</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.flink</groupId>
      <artifactId>flink-statebackend-rocksdb</artifactId>
      <version>${flink.version}</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>build-helper-maven-plugin</artifactId>
        <version>3.6.1</version>
        <executions>
          <execution>
            <id>release-sources</id>
            <goals><goal>add-source</goal></goals>
            <configuration>
              <sources><source>src/main/${flink.sources}</source></sources>
            </configuration>
          </execution>
          <execution>
            <id>release-tests</id>
            <goals><goal>add-test-source</goal></goals>
            <configuration>
              <sources><source>src/test/${flink.sources}</source></sources>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <!-- An installed POM must have its version spelled out. -->
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>flatten-maven-plugin</artifactId>
        <version>1.7.3</version>
        <configuration>
          <flattenMode>oss</flattenMode>
          <updatePomFile>true</updatePomFile>
          <outputDirectory>${project.build.directory}</outputDirectory>
        </configuration>
        <executions>
          <execution>
            <phase>verify</phase>
            <goals><goal>flatten</goal></goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>flink-2.2</id>
      <activation>
        <activeByDefault>true</activeByDefault>
      </activation>
      <modules>
        <module>../flink-suite</module>
        <module>../jobs</module>
        <module>../benchmarks</module>
      </modules>
    </profile>

    <profile>
      <id>flink-2.3</id>
      <properties>
        <flink.version>2.3.0</flink.version>
      </properties>
      <modules>
        <module>../flink-suite</module>
        <module>../jobs</module>
        <module>../benchmarks</module>
      </modules>
    </profile>

    <!-- The library and the planner jar. The command brings its own Flink, so it has one build. -->
    <profile>
      <id>flink-1.20</id>
      <properties>
        <flink.version>1.20.3</flink.version>
        <flink.kafka.version>3.4.0-1.20</flink.kafka.version>
        <kafka.version>3.9.1</kafka.version>
        <flink.sources>flink-1.20</flink.sources>
        <changelist>-1.20</changelist>
        <lint.off>,-deprecation</lint.off>
      </properties>
      <dependencyManagement>
        <dependencies>
          <dependency>
            <groupId>org.apache.kafka</groupId>
            <artifactId>kafka-clients</artifactId>
            <version>${kafka.version}</version>
          </dependency>
        </dependencies>
      </dependencyManagement>
      <build>
        <directory>${project.basedir}/target/flink-1.20</directory>
      </build>
    </profile>
  </profiles>
</project>
