<?xml version="1.0" encoding="UTF-8"?>
<!-- A process that is frozen while it holds a lock in shared memory blocks all who publish to it,
     such as a robot's driver. So our nodes ask for their messages by UDP, also on one host. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="sync_nodes" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
