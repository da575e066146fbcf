check = declare_dependency(
  link_with: static_library('check', 'check.c', 'cores.c', 'devices.c', 'plan.c', 'report.c',
    dependencies: [mgmt, machine]),
  dependencies: [mgmt, machine])
