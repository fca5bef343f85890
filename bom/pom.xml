<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <!-- The BOM has no parent, because it would force the parent's versions of other projects on users. -->
  <groupId>dev.blockvine</groupId>
  <artifactId>blockvine-bom</artifactId>
  <version>0.1.0-SNAPSHOT</version>
  <packaging>pom</packaging>
  <description>One version for the Blockvine artifacts that users depend on</description>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-node</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-testkit</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-ordering-core</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-ordering-bft</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-ordering-raft</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-ordering-kafka</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>dev.blockvine</groupId>
        <artifactId>blockvine-cli</artifactId>
        <version>${project.version}</version>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-clean-plugin</artifactId>
        <version>3.5.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-install-plugin</artifactId>
        <version>3.2.0</version>
      </plugin>
    </plugins>
  </build>
</project>
