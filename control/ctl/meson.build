ctl = declare_dependency(
  sources: files('connection.c', 'interrupt.c', 'main.c', 'prompt.c', 'stream.c',
    'submit.c'),
  dependencies: [route_files, syntax, dependency('libedit')])
