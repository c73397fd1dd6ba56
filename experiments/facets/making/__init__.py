"""How inputs are made from independent uniforms."""
