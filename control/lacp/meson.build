lacp = declare_dependency(
  link_with: static_library('lacp', 'lacp.c', 'lacpdu.c', dependencies: dataplane),
  dependencies: dataplane)

test('lacp', executable('test_lacp', 'tests/test_lacp.c', dependencies: [lacp, cmocka]),
  suite: 'lacp')
