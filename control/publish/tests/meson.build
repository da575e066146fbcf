foreach name, suites : {'mfib': [], 'copies': [], 'clean_changes': ['stress']}
  test(name, executable('test_' + name, 'test_' + name + '.c', 'rig.c',
    dependencies: [publish, cmocka]), suite: ['publish'] + suites)
endforeach
