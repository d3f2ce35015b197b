// Runs one context model for the rescue decoder's tests, at the full strength with the argument
// "full". Each line of input is a verb and a block in hexadecimal. The verbs are "learn", "skip"
// and "encode", whose block may be followed by the beginnings and ends of spans. That one prints a
// line with the payload and the spans' text in hexadecimal, and a colon between them.
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "cm/context_model.hpp"
#include "hex.hpp"

int main(int argc, char** argv) {
  namespace cm = driftzip::cm;
  const bool full = argc > 1 && std::string_view(argv[1]) == "full";
  cm::ContextModel model(full ? cm::Strength::kFull : cm::Strength::kFast);
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream words(line);
    std::string verb;
    std::string digits;
    words >> verb >> digits;
    const std::string block = driftzip::from_hex(digits);
    if (verb == "learn") model.learn(block);
    if (verb == "skip") model.skip(block);
    if (verb != "encode") continue;
    std::vector<cm::Span> spans;
    for (cm::Span span; words >> span.begin >> span.end;) spans.push_back(span);
    std::cout << driftzip::to_hex(cm::encode(model.analyse(block), spans)) << ':'
              << driftzip::to_hex(cm::span_text(block, spans)) << '\n';
  }
}
