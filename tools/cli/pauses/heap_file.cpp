#include "tools/cli/pauses/heap_file.h"

#include <stdexcept>

#include "tools/cli/pauses/snapshot_shape.h"
#include "tools/cli/report/bounded_json.h"
#include "tools/cli/scenario/player.h"
#include "tools/cli/text/input_file.h"

namespace ftgc::cli {

HeapShape read_heap(const std::string& path, const std::string& encoding) {
  return read_input(path, encoding, [](std::streambuf& text, const std::string& file) {
    const bool is_snapshot =
        file.ends_with(".heapsnapshot") || naming_faults(file, [&] { return text.sgetc() == '{'; });
    HeapShape shape = is_snapshot ? naming_faults(file, [&] { return snapshot_shape(text); })
                                  : surviving_shape(parse_scenario(text, file));
    if (shape.objects() == 0) throw std::runtime_error(file + ": no object is rooted at the end");
    return shape;
  });
}

}  // namespace ftgc::cli
