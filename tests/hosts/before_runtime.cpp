// Exits with 0 if each use of the heap before the first Runtime throws an Error that says so.
#include <ftgc/ftgc.h>

#include <string_view>

namespace {

struct Leaf : ftgc::Object {};

bool is_refused(void (*use)()) try {
  use();
  return false;
} catch (const ftgc::Error& error) {
  return std::string_view(error.what()).find("Runtime") != std::string_view::npos;
}

}  // namespace

int main() {
  const bool are_all = is_refused([] { ftgc::make<Leaf>(); }) &&
                       is_refused([] { ftgc::Vector<int>().resize(2); }) &&
                       is_refused([] { ftgc::Vector<int>().resize(100'000); });
  return are_all ? 0 : 1;
}
