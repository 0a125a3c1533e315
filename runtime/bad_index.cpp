#include <ftgc/detail/bad_index.h>
#include <ftgc/error.h>

#include <string>

namespace ftgc::detail {

void throw_bad_index(const char* operation, std::size_t index, std::size_t size) {
  throw Error(std::string("ftgc: ") + operation + ": index " + std::to_string(index) +
              " is out of range for size " + std::to_string(size));
}

}  // namespace ftgc::detail
