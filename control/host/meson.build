host_needs = [slowpath, libevent, dependency('libmnl')]
host = declare_dependency(
  link_with: static_library('host',
    'adoption.c', 'dump.c', 'follower.c', 'inject.c', 'kernel.c', 'link_queue.c', 'message.c',
    'mirror.c', 'model.c', 'mroutes.c', 'names.c', 'netlink.c', 'tap.c', 'translation.c', 'tun.c',
    'twin_settings.c', 'twins.c', 'vrf_device.c',
    dependencies: host_needs),
  dependencies: host_needs)

subdir('tests')
