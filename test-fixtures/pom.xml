<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.blockvine</groupId>
    <artifactId>blockvine-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>
  <artifactId>blockvine-test-fixtures</artifactId>
  <description>What the tests of several modules share. Use it in test scope only.</description>

  <dependencies>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-simnet</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-gossip-core</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-ordering-bridge</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-channel</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter-api</artifactId>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter-params</artifactId>
      <scope>provided</scope>
    </dependency>
  </dependencies>
</project>
