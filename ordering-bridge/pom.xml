<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.blockvine</groupId>
    <artifactId>blockvine-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>
  <artifactId>blockvine-ordering-bridge</artifactId>
  <description>Deliver and Broadcast, as client and as server</description>

  <dependencies>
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
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-simnet</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
