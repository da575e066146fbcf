routes_needs = [input, dependency('jansson')]
routes = declare_dependency(
  link_with: static_library('routes',
    'address.c', 'bgp.c', 'json_routes.c', 'mrt.c', 'route.c', 'route_file.c', 'route_lines.c',
    'route_parse.c', 'sheet.c', 'sink.c', 'words.c',
    dependencies: routes_needs),
  dependencies: routes_needs)

subdir('tests')
