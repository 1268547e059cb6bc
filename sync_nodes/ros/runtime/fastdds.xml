<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="sync_nodes" is_default_profile="true">
    <rtps>
      <!-- A process that is frozen while it holds a lock in shared memory blocks all who publish to
           it, such as a robot's driver. So our nodes ask for their messages by UDP, also on one host. -->
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
      <!-- The type look-up service of Fast DDS 3 can crash a node. ROS matches types by name. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>disabled</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
