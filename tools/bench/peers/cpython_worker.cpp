// An embedded CPython with its default settings, with or without the GIL.
#include "tools/bench/peers/python_objects.h"  // first, since Python.h sets feature macros

#include <cstddef>
#include <stdexcept>
#include <vector>

#include "tools/bench/workers/worker_main.h"

namespace ftgc::bench {
namespace {

class CPython {
 public:
  struct Session {
    Session() {
      PyConfig config;
      PyConfig_InitIsolatedConfig(&config);
      config.site_import = 0;
      // From this, CPython finds its standard library.
      PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, FTGC_BENCH_PYTHON);
      if (PyStatus_Exception(status) == 0) status = Py_InitializeFromConfig(&config);
      PyConfig_Clear(&config);
      if (PyStatus_Exception(status) != 0) Py_ExitStatusException(status);

      for (auto* listed = python::ListedType::first; listed != nullptr; listed = listed->next) {
        if (PyType_Ready(&listed->type) != 0) fail();
      }
      gc_ = checked(PyImport_ImportModule("gc"));
      do_nothing_ =
          checked(PyRun_String("lambda: None", Py_eval_input, checked(PyDict_New()), nullptr));
      own_blocks_ = survivors().objects;
    }
  };

  static constexpr CensusError kCensusError{.objects = 200};

  using Object = python::Object;
  using Array = python::Array;
  template <auto... Members>
  using Edges = python::Edges<Members...>;
  template <class T>
  using Handle = python::Owned<T>;
  template <class T>
  using Edge = Handle<T>;
  template <class T>
  using Root = Handle<T>;
  template <class T>
  using Handles = std::vector<Handle<T>>;

  struct Attach {
    ~Attach() { PyGILState_Release(before); }
    PyGILState_STATE before = PyGILState_Ensure();
  };
  struct Detach {
    ~Detach() { PyEval_RestoreThread(state); }
    PyThreadState* state = PyEval_SaveThread();
  };

  template <class T>
  static Handle<T> make() {
    return python::make<T>();
  }
  static Handle<Array> make_array(std::size_t edges) { return python::make_array(edges); }
  template <class T>
  static std::size_t count_of(const Handle<T>& handle) {
    return static_cast<std::size_t>(Py_REFCNT(handle.get()));
  }

  // Only the interpreter's loop hands over the GIL, stops for a pause or, from 3.12, collects.
  static void safepoint() { discard(PyObject_CallNoArgs(do_nothing_)); }
  static void set_automatic(bool on) { call_gc(on ? "enable" : "disable"); }
  static void collect() { call_gc("collect"); }

  // From the allocator: gc.get_objects would add its list to the peak memory.
  static Census census() {
    const Handle<Object> count(checked(PyObject_CallNoArgs(PySys_GetObject("getallocatedblocks"))));
    const std::size_t blocks = PyLong_AsSize_t(count.get());
    return {.objects = blocks > own_blocks_ ? blocks - own_blocks_ : 0};
  }
  static Census survivors() {
    collect();
    return census();
  }

 private:
  [[noreturn]] static void fail() {
    PyErr_Print();
    throw std::runtime_error("a call into CPython failed");
  }
  static PyObject* checked(PyObject* result) {
    if (result == nullptr) fail();
    return result;
  }
  static void discard(PyObject* result) { const Handle<Object> dropped(checked(result)); }
  static void call_gc(const char* name) { discard(PyObject_CallMethod(gc_, name, nullptr)); }

  static inline PyObject* gc_ = nullptr;
  static inline PyObject* do_nothing_ = nullptr;
  static inline std::size_t own_blocks_ = 0;
};

static_assert(SweepsEagerly<CPython> && CountsReferences<CPython>);

}  // namespace
}  // namespace ftgc::bench

int main(int argc, char** argv) { return ftgc::bench::peer_main<ftgc::bench::CPython>(argc, argv); }
