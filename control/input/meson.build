input_needs = [base, dependency('libarchive'), dependency('libpcap'), dependency('zlib')]
input = declare_dependency(
  link_with: static_library('input',
    'capture.c', 'capture_writer.c', 'decap.c', 'decompress.c', 'encoding.c', 'input.c', 'lines.c', 'link.c',
    'offload.c', 'open.c', 'pcapng.c', 'pcapng_writer.c',
    dependencies: input_needs),
  dependencies: input_needs)

subdir('tests')
