socket = declare_dependency(
  link_with: static_library('socket', 'conversation.c', 'listener.c', 'server.c', 'spool.c',
    'upload.c',
    dependencies: [state, libevent]),
  dependencies: [state, libevent])

subdir('tests')
