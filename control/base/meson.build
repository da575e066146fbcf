jansson = dependency('jansson')
base = declare_dependency(
  link_with: static_library('base',
    'error.c', 'files.c', 'json.c', 'notify.c', 'options.c', 'printable.c', 'scratch.c',
    'text.c', 'tree.c', 'unix_socket.c', 'wall_clock.c',
    include_directories: root, dependencies: jansson),
  include_directories: root,
  dependencies: jansson)
