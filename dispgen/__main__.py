from codegen._cli.main import main

raise SystemExit(main())
