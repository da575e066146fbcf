eal = declare_dependency(
  link_with: static_library('eal', 'eal.c', dependencies: [base, dataplane]),
  dependencies: [base, dataplane])
