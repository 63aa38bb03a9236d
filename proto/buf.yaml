version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # By Google's API conventions, a call on a session returns the `Session`.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
