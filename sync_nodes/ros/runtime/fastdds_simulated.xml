<?xml version="1.0" encoding="UTF-8"?>
<!-- As fastdds.xml, but with shared memory, which loses fewer messages of a large fleet. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="sync_nodes" is_default_profile="true">
    <rtps>
      <!-- The type look-up service of Fast DDS 3 can crash a node. ROS matches types by name. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>disabled</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
