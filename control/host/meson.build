host_needs = [slowpath, libevent, dependency('libmnl')]
host = declare_dependency(
  link_with: static_library('host',
    'follower.c', 'message.c', 'mirror.c', 'netlink.c', 'objects.c', 'tap.c', 'twins.c',
    dependencies: host_needs),
  dependencies: host_needs)

subdir('tests')
