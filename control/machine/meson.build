machine = declare_dependency(
  link_with: static_library('machine',
    'cpus.c', 'drivers.c', 'finding.c', 'huge_pages.c', 'pci.c', 'sysfs.c',
    dependencies: [base, dpdk]),
  dependencies: [base, dpdk])
