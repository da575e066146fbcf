igmp = declare_dependency(
  link_with: static_library('igmp', 'group.c', 'groups.c', 'link.c', 'message.c', 'querier.c',
    dependencies: router),
  dependencies: router)

subdir('tests')
