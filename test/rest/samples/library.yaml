# library.d.ts comes from this file. The generator needs TypeScript 5, so it runs outside the workspace:
#   from=$PWD/test/rest/samples; cd "$(mktemp -d)"
#   npx -p openapi-typescript@7.13.0 -p typescript@5 openapi-typescript "$from/library.yaml" -o "$from/library.d.ts"
openapi: 3.1.0
info: { title: Library, version: '1' }
paths:
  /books:
    get:
      parameters:
        - { name: genre, in: query, schema: { type: string, enum: [novel, poetry] } }
        - { name: page, in: query, schema: { type: integer } }
      responses:
        '200':
          description: A page of books
          content:
            application/json:
              schema:
                type: object
                required: [count, results]
                properties:
                  count: { type: integer }
                  next: { type: [string, 'null'] }
                  results: { type: array, items: { $ref: '#/components/schemas/Book' } }
    post:
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: '#/components/schemas/NewBook' } }
      responses:
        '201': { $ref: '#/components/responses/Book' }
        '422': { $ref: '#/components/responses/Problem' }
  /books/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: integer } }
    get:
      responses:
        '200': { $ref: '#/components/responses/Book' }
        default: { $ref: '#/components/responses/Problem' }
    patch:
      requestBody:
        content:
          application/merge-patch+json:
            schema: { type: object, properties: { title: { type: string } } }
      responses:
        2XX: { $ref: '#/components/responses/Book' }
    delete:
      parameters:
        - { name: If-Match, in: header, required: true, schema: { type: string } }
      responses:
        '204': { description: Gone }
  /books/{id}/reviews:
    get:
      parameters:
        - { name: id, in: path, required: true, schema: { type: integer } }
        - { name: language, in: query, required: true, schema: { type: string } }
      responses:
        '200':
          description: Its reviews
          content:
            application/json:
              schema:
                type: array
                items: { type: object, required: [stars], properties: { stars: { type: integer } } }
  /loans:
    post:
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { type: object, required: [book], properties: { book: { type: integer } } }
      responses:
        '202': { description: Queued }
components:
  schemas:
    NewBook:
      type: object
      required: [title]
      properties:
        title: { type: string }
        year: { type: integer }
    Book:
      type: object
      required: [id, title]
      properties:
        id: { type: integer }
        title: { type: string }
        year: { type: integer }
  responses:
    Book:
      description: A book
      content:
        application/json: { schema: { $ref: '#/components/schemas/Book' } }
    Problem:
      description: What went wrong
      content:
        application/problem+json:
          schema: { type: object, properties: { title: { type: string } } }
