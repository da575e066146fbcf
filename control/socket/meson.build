socket = declare_dependency(
  link_with: static_library('socket', 'conversation.c', 'listener.c', 'scratch_file.c', 'server.c',
    'spool.c', 'upload.c',
    dependencies: [mgmt, libevent]),
  dependencies: [mgmt, libevent])

subdir('tests')
