host_needs = [slowpath, libevent, dependency('libmnl')]
host = declare_dependency(
  link_with: static_library('host',
    'dump.c', 'follower.c', 'kernel.c', 'link_queue.c', 'message.c', 'mirror.c', 'names.c',
    'netlink.c', 'objects.c', 'tap.c', 'translation.c', 'twins.c', 'virtual.c', 'vrf_device.c',
    'watch.c',
    dependencies: host_needs),
  dependencies: host_needs)

subdir('tests')
