// The extension module driftzip._core. The package's Python files give it its shape.
#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <utility>

#include "codec/resumption.hpp"
#include "codec/sharding.hpp"
#include "driftzip/driftzip.hpp"
#include "format/archive_reader.hpp"
#include "platform/machine.hpp"

namespace nb = nanobind;

namespace driftzip {
namespace {

using Settable = std::map<std::string, std::string>;

std::string_view view(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }
nb::bytes to_bytes(const std::string& bytes) { return nb::bytes(bytes.data(), bytes.size()); }

/// Runs `work` without the GIL. It may read `bytes` objects, which cannot change.
template <class Work>
nb::bytes unlocked(const Work& work) {
  std::string result;
  {
    const nb::gil_scoped_release release;
    result = work();
  }
  return to_bytes(result);
}

Options make_options(const Settable& settings, const nb::bytes& prime, nb::handle progress) {
  Options options{.prime = std::string(view(prime))};
  for (const auto& [name, value] : settings) options.set(name, value);
  // Python's signal handlers run here. What they raise waits until the library has unwound.
  options.cancelled = [] {
    const nb::gil_scoped_acquire acquire;
    return PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0;
  };
  if (options.lines) {
    options.warning = [](std::string_view line) {
      const nb::gil_scoped_acquire acquire;
      if (PyErr_WarnEx(PyExc_RuntimeWarning, std::string(line).c_str(), 1) != 0)
        throw Error(ErrorCode::kCancelled, "cancelled");
    };
  }
  if (progress.is_none()) return options;
  // Borrowed: the Python wrapper holds the callback, where the garbage collector can see it.
  options.progress = [progress](const Progress& at) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_Occurred() != nullptr) return;
    try {
      progress(at.done, at.total);
    } catch (nb::python_error& error) {
      error.restore();
      throw Error(ErrorCode::kCancelled, "cancelled");
    }
  };
  return options;
}

class BufferedStream {
 public:
  BufferedStream(Context& context, bool decompress)
      : stream_(context, decompress ? Stream::Direction::kDecompress : Stream::Direction::kCompress,
                [this](std::string_view bytes) { output_ += bytes; }) {}

  nb::bytes write(const nb::bytes& bytes) {
    return unlocked([this, input = view(bytes)] {
      stream_.write(input);
      return std::exchange(output_, {});
    });
  }

  nb::bytes flush() {
    return unlocked([this] {
      stream_.flush();
      return std::exchange(output_, {});
    });
  }

  /// What a call that failed had decoded.
  nb::bytes salvage() { return to_bytes(std::exchange(output_, {})); }

  nb::bytes finish() {
    return unlocked([this] {
      stream_.finish();
      return std::exchange(output_, {});
    });
  }

 private:
  std::string output_;
  Stream stream_;
};

/// A cluster job's partial file.
struct ClusterResumption {
  ClusterResumption(Options options, bool decompress, const std::string& source_name,
                    const std::string& output_name)
      : runtime(std::move(options)),
        resumption(runtime,
                   decompress ? Stream::Direction::kDecompress : Stream::Direction::kCompress,
                   Input(source_name, false), output_name) {}

  Runtime runtime;
  Resumption resumption;
};

void translate(const std::exception_ptr& thrown, void* /*unused*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    if (PyErr_Occurred() != nullptr) return;  // Ctrl-C, or what a callback raised.
    const nb::object make = nb::module_::import_("driftzip._errors").attr("error_for");
    const nb::object raised = make(error.what(), static_cast<int>(error.code()));
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
  }
}

void bind_coding(nb::module_& module) {
  const auto one_shot = [](auto call) {
    return [call](Context& context, const nb::bytes& bytes) {
      return unlocked([&, input = view(bytes)] { return (context.*call)(input); });
    };
  };
  nb::class_<Context>(module, "Context")
      .def(
          "__init__",
          [](Context* self, const Settable& settings, const nb::bytes& prime, nb::handle progress) {
            new (self) Context(make_options(settings, prime, progress));
          },
          nb::arg(), nb::arg(), nb::arg().none())
      .def("compress", one_shot(&Context::compress))
      .def("decompress", one_shot(&Context::decompress))
      .def("decompress_range",
           [](Context& context, const nb::bytes& bytes, std::uint64_t start, std::uint64_t length) {
             return unlocked([&, input = view(bytes)] {
               return context.decompress_range(input, {start, length});
             });
           });
  nb::class_<BufferedStream>(module, "Stream")
      .def(nb::init<Context&, bool>(), nb::keep_alive<1, 2>())
      .def("write", &BufferedStream::write)
      .def("flush", &BufferedStream::flush)
      .def("salvage", &BufferedStream::salvage)
      .def("finish", &BufferedStream::finish);
}

/// Tells the decompressor where blocks end, so that it can stop at one.
void bind_scanner(nb::module_& module) {
  nb::class_<ArchiveReader>(module, "Scanner")
      .def("__init__",
           [](ArchiveReader* self, bool bare, bool base64) {
             new (self) ArchiveReader(framing_of({.bare = bare}), base64);
           })
      .def("feed", [](ArchiveReader& self, const nb::bytes& bytes) { self.feed(view(bytes)); })
      .def("skip_block",
           [](ArchiveReader& self) -> std::optional<bool> {
             const std::optional<Block> block = self.next();
             return block ? std::optional(block->last) : std::nullopt;
           })
      .def("measure_block",
           [](ArchiveReader& self) -> std::optional<std::pair<std::uint32_t, bool>> {
             const std::optional<Block> block = self.next();
             if (!block) return std::nullopt;
             return std::pair(block->size, block->place.opens_group);
           })
      .def("close", &ArchiveReader::close)
      .def("offset", &ArchiveReader::offset)
      .def("at_frame_end", &ArchiveReader::at_frame_end);
}

void bind_sharding(nb::module_& module) {
  nb::class_<Joiner>(module, "Joiner")
      .def(nb::init<>())
      .def("add", [](Joiner& self, const nb::bytes& archive, const nb::bytes& original, bool last) {
        return to_bytes(self.add(view(archive), view(original), last));
      });
  nb::class_<Splitter>(module, "Splitter")
      .def(nb::init<std::uint64_t>())
      .def("feed", [](Splitter& self, const nb::bytes& bytes) { self.input().feed(view(bytes)); })
      .def("close", [](Splitter& self) { self.input().close(); })
      .def("next", [](Splitter& self) -> nb::object {
        const std::optional<Shard> shard = self.next();
        if (!shard) return nb::none();
        return nb::make_tuple(to_bytes(shard->blocks), to_bytes(shard->archive));
      });
  nb::class_<Assembler>(module, "Assembler")
      .def("__init__",
           [](Assembler* self, const Settable& settings, const nb::bytes& prime,
              std::uint64_t done) {
             new (self) Assembler(make_options(settings, prime, nb::none()), done);
           })
      .def(
          "add",
          [](Assembler& self, const nb::bytes& block, const std::optional<nb::bytes>& decoded) {
            std::optional<std::string> bytes;
            if (decoded) bytes = view(*decoded);
            return unlocked([&, input = view(block)] { return self.add(input, bytes); });
          },
          nb::arg(), nb::arg().none());
}

void bind_resumption(nb::module_& module) {
  using Self = ClusterResumption;
  nb::class_<Self>(module, "Resumption")
      .def("__init__",
           [](Self* self, const Settable& settings, const nb::bytes& prime, bool decompress,
              const nb::bytes& source, const nb::bytes& output) {
             new (self) Self(make_options(settings, prime, nb::none()), decompress,
                             std::string(view(source)), std::string(view(output)));
           })
      .def("done", [](const Self& self) { return self.resumption.kept().original_bytes; })
      .def("archive_done", [](const Self& self) { return self.resumption.kept().archive_bytes; })
      .def("whole", [](const Self& self) { return self.resumption.kept().whole; })
      .def("joiner", [](const Self& self) { return Joiner(self.resumption.kept().place); })
      .def("write", [](Self& self, const nb::bytes& bytes) { self.resumption.append(view(bytes)); })
      .def("copy_to",
           [](const Self& self, const nb::callable& write) {
             self.resumption.copy_to(
                 [&](std::string_view piece) { write(nb::bytes(piece.data(), piece.size())); });
           })
      .def("discard", [](Self& self) { self.resumption.discard(); });
}

}  // namespace
}  // namespace driftzip

NB_MODULE(_core, module) {
  nb::set_leak_warnings(false);  // Worker threads hold their contexts until the process ends.
  nb::register_exception_translator(driftzip::translate);
  module.attr("version") = driftzip::version();
  module.attr("BLOCK_SIZE") = driftzip::kMaxBlockBytes;
  module.attr("GROUP_SIZE") = driftzip::kDefaultGroupBytes;
  module.attr("DEFAULT_LEVEL") = driftzip::kDefaultLevel;
  module.def("parse_size", [](const std::string& text) {
    driftzip::Options options;
    options.set("group", text);
    return options.group;
  });
  module.def("usable_cores", [] { return driftzip::usable_threads(0); });
  module.def("usable_memory", [] { return driftzip::usable_memory(); });
  driftzip::bind_coding(module);
  driftzip::bind_scanner(module);
  driftzip::bind_sharding(module);
  driftzip::bind_resumption(module);
}
