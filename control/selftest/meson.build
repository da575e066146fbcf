selftest_needs = [commands, eal, host, machine]
selftest = declare_dependency(
  link_with: static_library('selftest',
    'bench.c', 'checks.c', 'driver.c', 'exchange.c', 'frames.c', 'guard.c', 'loop.c',
    'netdev.c', 'report.c', 'selftest.c',
    dependencies: selftest_needs),
  dependencies: selftest_needs)
