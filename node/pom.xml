<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.blockvine</groupId>
    <artifactId>blockvine-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>
  <artifactId>blockvine-node</artifactId>
  <description>Blockvine as a library; assembles a peer or an orderer</description>

  <dependencies>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-membership</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-pull-engine</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-leader-election</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-block-relay</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-state-sync</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-ordering-core</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-javadoc-plugin</artifactId>
      </plugin>
    </plugins>
  </build>
</project>
