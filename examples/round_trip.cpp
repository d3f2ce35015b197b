#include <driftzip/driftzip.hpp>
#include <iostream>

int main() try {
  const std::string text =
      "The worst fault a message can have is to arrive wrong and to be believed.";
  driftzip::Context context({.margin = 0.4});
  const std::string archive = context.compress(text);
  std::cout << archive.size() << " bytes hold: " << driftzip::decompress(archive) << '\n';
} catch (const driftzip::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
