// One function for each mode. Each reports a file's failure to the console and goes on; it throws
// only what ends the whole run.
#pragma once

#include <exception>
#include <new>
#include <string>
#include <string_view>
#include <vector>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/file_guard.hpp"
#include "driftzip/error.hpp"

namespace driftzip::cli {

/// Compresses, decompresses or tests.
void code_files(const Arguments& arguments, FileGuard& guard, Console& console);
void list_archives(const Arguments& arguments, Console& console);
void probe(const Arguments& arguments, Console& console);
void explain_file(const Arguments& arguments, Console& console);
void show_models(const Arguments& arguments);
void pull_model(const Arguments& arguments, Console& console);

/// The inputs, with "-" for none. Under -r, a folder stands for the files in it that suit the mode.
std::vector<std::string> input_names(const Arguments& arguments, Console& console);

inline constexpr std::string_view kOutOfMemory =
    "out of memory; free some, or use a smaller model or fewer lanes";

/// Throws the error with a sentence on what the failed job leaves behind. An interruption is
/// otherwise silent, so then the sentence is printed here.
[[noreturn]] inline void throw_noting_what_is_left(Console& console, const std::string& name,
                                                   const Error& error, const std::string& left) {
  if (error.code() == ErrorCode::kCancelled) console.error(name, "interrupted. " + left);
  throw Error(error.code(), error.what() + (". " + left));
}

/// Runs `work`, and reports its failure as one of the named file.
template <class Work>
void attempt(Console& console, const std::string& name, const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) throw;
    console.error(name, error.what());
  } catch (const std::bad_alloc&) {
    console.error(name, kOutOfMemory);
  } catch (const std::exception& error) {
    console.error(name, error.what());
  }
}

}  // namespace driftzip::cli
