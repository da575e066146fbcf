route_files = declare_dependency(
  link_with: static_library('route_files',
    'address.c', 'caveats.c', 'collection.c', 'foreign.c', 'interfaces.c', 'line.c', 'names.c', 'reader.c', 'resolve.c',
    'route.c', 'route_file.c', 'route_parse.c', 'sink.c', 'terminal.c', 'text_file.c', 'words.c',
    'formats/bgp.c', 'formats/bird.c', 'formats/cisco_cef.c', 'formats/cisco_config.c',
    'formats/cisco_interface.c', 'formats/cisco_ios.c', 'formats/cisco_nxos.c', 'formats/cisco_static.c', 'formats/frr.c',
    'formats/frr_json.c', 'formats/ip_json.c', 'formats/json.c', 'formats/json_scanner.c',
    'formats/junos.c', 'formats/junos_config.c', 'formats/junos_groups.c',
    'formats/junos_routing.c', 'formats/junos_static.c', 'formats/junos_tree.c',
    'formats/linux.c', 'formats/mrt.c',
    'formats/net_tools.c', 'formats/prefix_as.c', 'formats/route_lines.c', 'formats/sheet.c',
    'formats/shell.c', 'formats/shell_words.c',
    dependencies: input),
  dependencies: input)

subdir('tests')
