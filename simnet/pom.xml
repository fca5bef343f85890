<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.blockvine</groupId>
    <artifactId>blockvine-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>
  <artifactId>blockvine-simnet</artifactId>
  <description>Builds a simulated network from a seed: organisations, identities, hosts and channels</description>

  <dependencies>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-simulator</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-trust</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-ledger</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
