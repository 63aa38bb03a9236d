import js from "@eslint/js";

export default [
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-shadow": "error",
      "no-undef": "off", // tsc knows the browser's globals.
      "prefer-const": "error",
    },
  },
];
