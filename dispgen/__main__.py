from dispgen import _locating

main = _locating.module("_cli.main").main

if __name__ == "__main__":
    raise SystemExit(main())
