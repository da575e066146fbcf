check = declare_dependency(
  link_with: static_library('check', 'check.c', 'cores.c', 'devices.c', 'plan.c', 'report.c',
    dependencies: [commands, machine]),
  dependencies: [commands, machine])
