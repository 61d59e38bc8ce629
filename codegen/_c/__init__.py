"""From a symbol or its closed forms to compiled C."""
