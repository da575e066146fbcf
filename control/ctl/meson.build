ctl = declare_dependency(
  sources: files('connection.c', 'interrupt.c', 'main.c', 'prompt.c', 'rates.c',
    'stream.c', 'submit.c', 'top.c'),
  dependencies: [route_files, syntax, dependency('libedit')])
